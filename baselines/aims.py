"""What the methods seek that aim at no objective. Tables list together those that share these words."""

LOW_CONTAMINATION = "low pilot contamination"
LOW_ERROR = "low estimation error"
FEW_PILOTS = "few pilots"
MANY_LISTENERS = "many listening RRHs"
NOTHING = "no objective"
