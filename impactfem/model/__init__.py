"""The model file: its schema, materials, shapes and force laws, validated and converted to SI."""
