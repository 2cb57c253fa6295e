"""The running site: the dispatcher, conversations, delivery, leadership and workers."""
