"""What a run reports and leaves behind. Nothing here steers the method."""
