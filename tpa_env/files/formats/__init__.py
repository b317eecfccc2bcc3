"""From a file's bytes to cells or named arrays. Nothing here knows what the numbers mean."""
