"""Reading and writing the user's files. Nothing here runs or unpickles what it reads."""
