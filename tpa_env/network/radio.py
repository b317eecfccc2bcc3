"""Powers, noise and frame."""

from dataclasses import dataclass

from tpa_env.errors import number, whole


@dataclass(frozen=True)
class Radio:
    """The powers, the noise and the frame length, which the rates need besides the gains.

    The paper gives the pilot power, the RRHs' power, the bandwidth and the noise. It gives no frame and has
    no uplink data, so those two defaults are the field's usual ones.

    Args:
        pilot_power_w: A UE's power on its pilot, on average over the UEs.
        data_power_w: An RRH's budget in the downlink.
        bandwidth_hz, noise_figure_db, noise_dbm_per_hz: These give the noise, at RRHs and UEs alike.
        frame: Samples in a coherence block, N_c.
        uplink_power_w: A UE's budget for uplink data.
    """

    pilot_power_w: float = 0.1
    data_power_w: float = 0.2
    bandwidth_hz: float = 20e6
    noise_figure_db: float = 9.0
    noise_dbm_per_hz: float = -174.0
    frame: int = 200
    uplink_power_w: float = 0.1

    def __post_init__(self) -> None:
        number("pilot_power_w", self.pilot_power_w, 1e-9, 1e6)
        number("data_power_w", self.data_power_w, 1e-9, 1e6)
        number("uplink_power_w", self.uplink_power_w, 1e-9, 1e6)
        number("bandwidth_hz", self.bandwidth_hz, 1, 1e12)
        number("noise_figure_db", self.noise_figure_db, 0, 100)
        number("noise_dbm_per_hz", self.noise_dbm_per_hz, -200, 0)
        whole("frame", self.frame, 2, 10**9)

    @property
    def noise_w(self) -> float:
        return 10 ** ((self.noise_dbm_per_hz + self.noise_figure_db - 30) / 10) * self.bandwidth_hz

    @property
    def pilot_snr(self) -> float:
        """Pilot power over noise, rho_p."""
        return self.pilot_power_w / self.noise_w

    @property
    def data_snr(self) -> float:
        """An RRH's data power over noise, rho_d."""
        return self.data_power_w / self.noise_w
