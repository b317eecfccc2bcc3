"""The learning algorithms. Each is handed a network, and knows it only by `agents.interfaces`."""
