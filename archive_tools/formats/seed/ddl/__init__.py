"""Interprets the data description language of blockette 30 (Appendix D of the SEED manual)."""
