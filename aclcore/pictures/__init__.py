"""Pictures as files: reading them into 0/1 matrices, and writing rectangles out."""
