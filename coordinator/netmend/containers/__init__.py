"""A cluster in containers: writes its Compose file, and acts on its nodes through Docker."""
