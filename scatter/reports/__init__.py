"""What people and other programs receive: terminal text, tables, figures, HTML and exports."""
