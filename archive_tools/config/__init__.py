"""Gathers the settings: flags first, then `SEEDLOFT_*` variables, then `seedloft.toml`."""
