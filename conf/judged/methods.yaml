# The methods that `accesseq judge rivals=all` runs. Each is an option of `scorer`, perhaps with
# some of its keys, and perhaps followed by refine=search on the scorer's shortlist.
random: {scorer: random}
paper_0: {scorer: paper, keys: {alpha: 0}}
paper_1: {scorer: paper, keys: {alpha: 1}}
paper_2: {scorer: paper, keys: {alpha: 2}}
paper_4: {scorer: paper, keys: {alpha: 4}}
paper_1_round: {scorer: paper, search: {rounds: 1}}
lookahead: {scorer: lookahead}
estimated_once: {scorer: estimated, keys: {rehearsals: 0}}
estimated: {scorer: estimated}
checked: {scorer: checked}
learned: {scorer: learned}
learned_tiles: {scorer: learned, tiles_only: true}
guided: {scorer: guided}
packed: {scorer: packed}
packed_1_round: {scorer: packed, search: {rounds: 1}}
checked_search: {scorer: checked, search: {}}
guided_search: {scorer: guided, search: {}}
packed_search: {scorer: packed, search: {}}
