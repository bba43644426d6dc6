"""What is said, drawn and written of several runs side by side."""
