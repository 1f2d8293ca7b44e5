"""What the commands do with files, with no stack running."""
