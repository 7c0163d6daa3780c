"""Asking for a larger --memory once, before the work: for the stage of a fit that takes the most."""

from tempoblocks.memory import require_memory
from tempoblocks.pipeline.context import BYTES_PER_ROW, FitContext
from tempoblocks.search.tuning import WORKING_SIZE
from tempoblocks.spells import follower
from tempoblocks.statistics import nodes
from tempoblocks.statistics.sample import SLACK, planned_sample


def require_room(context: FitContext) -> None:
    """Sizes that are left to the data are reckoned as those of the first guess."""
    options, network = context.options, context.network
    if options.memory is None:
        return
    n_nodes, n_rows = network.n_nodes, len(network.time)
    is_guessed = options.chooses_sizes or bool(options.pair_effects)

    def n_columns(groups: int, levels: int) -> int:
        return min(levels, n_rows) * (min(groups, n_nodes) * (1 + network.directed) + 1)

    groups = len(context.labels) if context.labels else options.groups or WORKING_SIZE
    columns = n_columns(groups, min(options.levels or WORKING_SIZE, options.segments or n_rows))
    needs: list[float] = []
    n_searched, rows_searched = n_nodes, float(n_rows)
    if is_guessed or (options.search != "published" and n_rows > options.samples.whole):
        size = options.samples.events * max(options.effort, 1)
        sampled, wanted = planned_sample(network, context.occasions, size, options.seed)
        n_searched, rows_searched = int(sampled.sum()), min(SLACK * wanted, n_rows)
        needs.append(n_nodes * (nodes.BYTES_PER_NODE + 8 * columns))
    if not (is_guessed and context.labels):
        searched_columns = n_columns(WORKING_SIZE, WORKING_SIZE) if is_guessed else columns
        held = nodes.BYTES_PER_NODE * n_nodes * is_guessed  # the pairs are counted before the guess
        needs.append(held + BYTES_PER_ROW * rows_searched + 32 * n_searched * searched_columns)
    following = (follower.BYTES_PER_NODE * n_nodes + 90 * follower.CELLS_AT_ONCE) * context.follows_nodes
    if following > max(needs):
        require_memory(following, f"Following {n_nodes:,} nodes", "Or pass --no-turnover --no-switching.")
    require_memory(
        max(needs),
        f"A fit of {n_rows:,} rows among {n_nodes:,} nodes",
        "Or give fewer nodes." if is_guessed else "Or ask for fewer groups or levels.",
    )
