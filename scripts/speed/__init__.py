"""The measurements of speed and memory."""
