from .minimization.methods import minimize_pilots as minimize_pilots
