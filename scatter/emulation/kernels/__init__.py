"""The emulators' compiled inner loops."""
