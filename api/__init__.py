"""The thin edges: wire messages, files, WebSocket, HTTP, MQTT and the console."""
