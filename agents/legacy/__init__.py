"""The older agents, and how they were trained. They stay supported, but new work should not need them.

agent-ppo               features and ranker, trained by ppo. So is graph, on the -v0 ids
agent-fair, agent-sum   turns, trained by reinforce
"""
