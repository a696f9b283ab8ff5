"""Decides which description is served where several files give one."""
