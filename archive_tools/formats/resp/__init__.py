"""Reads and writes RESP, the listing of response blockettes that rdseed prints and evalresp reads."""
