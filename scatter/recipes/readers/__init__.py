"""Readers of the files and the text that users bring."""
