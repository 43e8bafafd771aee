"""The knowledge base, the network, and the instantiator that leads from one to the other."""
