"""From a plan to rates: channel estimation, beamforming, and the objectives."""
