"""The neural networks. Each meets an interface of `agents.interfaces`, and knows no learner."""
