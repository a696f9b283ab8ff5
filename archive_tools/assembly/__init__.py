"""Turns a request into a plan, and the plan into bytes. Every interface comes through here."""
