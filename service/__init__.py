"""The running site: the dispatcher, sessions, delivery, leadership and workers."""
