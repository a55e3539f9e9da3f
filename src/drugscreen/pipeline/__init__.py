"""What a run consists of, and how a rule's script starts."""
