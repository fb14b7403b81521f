"""The console: a desk that carries out commands, a server beside it, and the prompt."""
