"""Does the work of each command once its flags are read. Nothing here uses Typer."""
