"""This package is the interactive console. It has an interpreter that carries out commands, a
server that lets consoles reach the interpreter, and the client with its prompt.
"""
