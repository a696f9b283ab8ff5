"""What a command does once its flags are read. Nothing here uses Typer."""
