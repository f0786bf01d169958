"""The stages of a search, and which may follow which. Each round is of one stage."""

from enum import StrEnum


class Stage(StrEnum):
    """The values are what checkpoints store, and what a run shows."""

    SCOUT = "scout"  # short chains find tracks, and rank 0 turns the best into constraints
    DEEP_SCOUT = "deep_scout"  # the same for faint tracks, of which the best gain a sky position
    RIDGE = "ridge"  # orbits are drawn along a faint candidate's loudest track, to meet its other harmonics
    CONSTRAINED = "constrained"  # chains that start on the constraints give a pool of candidates
    REFINE = "refine"  # the pool is annealed at a new level of coherence
    TEMPER = "ladder"  # the resident chains run on the pool, for as long as that gains
    RELABEL = "relabel"  # the pool's best is tried under other labellings of its tracks
    JUDGE = "judge"  # a pass has ended, or has no candidate left; rank 0 sees to that within the same round
    TEAMS = "teams"  # several attempts are open, and a team of ranks takes each through its next pass
    TAKE_PENDING = "take_reserve"  # the attempts are spent, or the teams' are, so a candidate gets its turn
    POLISH = "polish"  # a candidate is fitted, and becomes a source if it is above the threshold
    RECHECK = "recheck"  # a pending candidate is measured again, now that a new source is subtracted
    LOCATE = "locate"  # in a fit, a start is carried to the top of its peak
    PAPER_SCOUT = "paper_scout"
    PAPER_SEARCH = "paper_search"
    REFIT = "refit"  # one source is fitted in the data less all the others
    VET = "vet"  # one source is checked for signs of a secondary maximum
    POSTERIOR = "posterior"
    SUMMARISE = "summarise"  # its draws become parameters, and are checked against the exact likelihood
    REWEIGHT = "reweight"  # where that check fails, some samples are resampled by the exact likelihood
    DONE = "done"


FIRST_STAGE = {"default": Stage.SCOUT, "paper": Stage.PAPER_SCOUT}  # by search.recipe

SCOUTING_STAGES = {Stage.SCOUT, Stage.DEEP_SCOUT}
# Between the scouts and a fit.
PASS_STAGES = {Stage.CONSTRAINED, Stage.RIDGE, Stage.REFINE, Stage.TEMPER, Stage.RELABEL}

_AFTER_SEARCHING = {Stage.REFIT, Stage.VET, Stage.DONE}  # with several sources, one or none
_AFTER_ATTEMPT = {Stage.SCOUT, Stage.DEEP_SCOUT, Stage.TAKE_PENDING, *_AFTER_SEARCHING}
_AFTER_LEVEL = {Stage.REFINE, Stage.JUDGE}

TRANSITIONS: dict[Stage, set[Stage]] = {
    Stage.SCOUT: {Stage.TEAMS, Stage.CONSTRAINED, Stage.REFINE, Stage.JUDGE},  # REFINE if constraints are off
    Stage.DEEP_SCOUT: {Stage.TEAMS, Stage.RIDGE, Stage.REFINE, Stage.JUDGE},
    Stage.RIDGE: {Stage.REFINE},
    Stage.CONSTRAINED: {Stage.TEMPER, Stage.JUDGE},
    Stage.REFINE: {Stage.TEMPER, *_AFTER_LEVEL},
    Stage.TEMPER: {Stage.TEMPER, Stage.RELABEL, *_AFTER_LEVEL},
    Stage.RELABEL: {Stage.TEMPER, *_AFTER_LEVEL},
    Stage.JUDGE: {Stage.REFINE, Stage.RIDGE, Stage.POLISH, *_AFTER_ATTEMPT},  # the first two for another pass
    Stage.TEAMS: {Stage.TEAMS, *_AFTER_ATTEMPT},
    Stage.TAKE_PENDING: {Stage.POLISH, Stage.REFINE, *_AFTER_ATTEMPT},  # REFINE if it overlaps a known source
    Stage.LOCATE: {Stage.POLISH, Stage.REFINE},  # REFINE if the start was far off
    Stage.POLISH: {Stage.RECHECK, Stage.LOCATE, Stage.POLISH, *_AFTER_ATTEMPT},  # POLISH if a challenge fails
    Stage.RECHECK: {Stage.RECHECK, Stage.SCOUT},
    Stage.PAPER_SCOUT: {Stage.PAPER_SEARCH},
    Stage.PAPER_SEARCH: {Stage.PAPER_SEARCH, Stage.VET, Stage.DONE},
    Stage.REFIT: {Stage.REFIT, Stage.VET, Stage.DONE},
    Stage.VET: {Stage.VET, Stage.POSTERIOR, Stage.DONE},
    Stage.POSTERIOR: {Stage.POSTERIOR, Stage.SUMMARISE, Stage.DONE},
    Stage.SUMMARISE: {Stage.POSTERIOR, Stage.REWEIGHT, Stage.DONE},
    Stage.REWEIGHT: {Stage.REWEIGHT, Stage.POSTERIOR, Stage.DONE},
    Stage.DONE: set(),
}


def checked(stage: Stage, following: Stage) -> Stage:
    """`following`, if the table lets it follow `stage`."""
    if following not in TRANSITIONS[stage]:
        raise RuntimeError(f"the stage {following} may not follow {stage}")
    return following
