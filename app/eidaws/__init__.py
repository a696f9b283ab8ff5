"""The services that EIDA adds to those of the FDSN."""
