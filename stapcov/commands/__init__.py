"""One file a command: its tasks and its public function."""
