"""Reading and writing office files, and the file storage."""
