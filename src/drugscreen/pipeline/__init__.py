"""What a run consists of, what is out of date, and how a rule's script starts."""
