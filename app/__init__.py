"""Serves the archive over HTTP: the FDSN and EIDA services, the JSON API and the console."""
