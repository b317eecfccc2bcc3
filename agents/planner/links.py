"""Links, all at once: one Bernoulli each, from layers that pool over UEs, RRHs and shared pilots."""

import torch
from torch import Tensor, nn

from agents.layers import level, mlp, share
from agents.planner import features
from agents.planner.features import Draft, Estimates, View

_LOGIT_CLIP = 10.0


class Block(nn.Module):
    """Each link hears from its UE, from its RRH, and from the links on its pilot at that RRH."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.draft = nn.Linear(features.DRAFT, width)
        self.norm = nn.LayerNorm(width)
        self.ue = mlp(2 * width, 2 * width, width)
        self.rrh = mlp(4 * width + 3, 3 * width, width)
        self.reply = mlp(3 * width, 2 * width, width)
        self.pilot = nn.Linear(width, width, bias=False)
        self.own = nn.Linear(width, width, bias=False)
        self.out = nn.Linear(width, width)
        self.head = nn.Linear(width, 1)

    def forward(self, hidden: Tensor, known: Estimates, draft: Draft) -> Tensor:
        hidden = self.norm(hidden + self.draft(draft.features))
        samples, ues, rrhs, width = hidden.shape
        harm = share(draft.harm, 2)
        ue = self.ue((torch.stack([draft.signal, harm], 2) @ hidden).flatten(2))

        weights = torch.stack([draft.served, share(draft.harm, 1)], 1).permute(0, 3, 1, 2)
        stakes = torch.stack([draft.served.sum(1), draft.signal.sum(1), draft.harm.sum(1)], -1)
        pooled = (weights @ hidden.transpose(1, 2)).flatten(2)
        heard = [pooled, draft.signal.mT @ ue, harm.mT @ ue, level(stakes)]
        rrh = self.rrh(torch.cat(heard, -1))
        ue = self.reply(torch.cat([ue, draft.signal @ rrh, harm @ rrh], -1))

        pilot = known.sends.mT @ (hidden * known.loudness[..., None]).flatten(2)
        pilot = self.pilot(pilot.view(samples, -1, rrhs, width)) + rrh[:, None]
        news = (known.sends @ pilot.flatten(2)).view(samples, ues, rrhs, width)
        return hidden + self.out((self.own(hidden) + news + ue[:, :, None]).relu())


class LinkNet(nn.Module):
    """Each block drafts the links, and the next one sees where that draft sends the power."""

    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        self.link = nn.Linear(features.LINK, width)
        self.context = mlp(features.CONTEXT, width, width)
        self.blocks = nn.ModuleList(Block(width) for _ in range(depth))

    def forward(self, seen: View, known: Estimates) -> list[Tensor]:
        """Each block's logits, samples x K x M. The last are the policy's."""
        hidden = self.link(known.features) + self.context(seen.context)
        chance, logits = known.allowed * known.loudness, []
        for block in self.blocks:
            hidden = block(hidden, known, features.draft(seen, known, chance))
            raw = block.get_submodule("head")(hidden)[..., 0] - 1
            logits.append(_LOGIT_CLIP * torch.tanh(raw * (2 / _LOGIT_CLIP)))
            chance = known.allowed * logits[-1].detach().sigmoid()
        return logits
