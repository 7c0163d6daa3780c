"""Names that are the same though they are spelled differently."""

import polars as pl


def unify_spellings(names: pl.Series) -> pl.Series:
    """Give canonically equal names the composed spelling. A name with one spelling stays as it is."""
    is_ascii = names.str.len_bytes().equals(names.str.len_chars())
    if is_ascii or (composed := names.str.normalize("NFC")).equals(names):
        return names
    frame = pl.DataFrame({"name": names, "composed": composed})
    has_several = pl.col("name").n_unique().over("composed") > 1
    return frame.select(pl.when(has_several).then("composed").otherwise("name").alias(names.name)).to_series()


def shortest_numbers(names: pl.Series) -> pl.Series:
    """Write the names that are numbers in the shortest way, so that +7, 007 and 7.0 are all 7."""
    grouped = names.str.contains(r"^[0-9]{1,3}(,[0-9]{3})+(\.[0-9]*)?$").fill_null(False)
    names = names.str.replace_all(",", "").zip_with(grouped, names)
    return names.str.replace(r"^(?:\+|(-))?0*([0-9]+?)(?:\.0*|(\.[0-9]*[1-9])0*)?$", "${1}${2}${3}")


def spelled_as(names: pl.Series, known: pl.Series) -> pl.Series:
    """Respell the names that `known` lacks, where it has just one unused name that differs only in form.

    Beside Unicode's forms, that is spaces around a name and zeros after a decimal point, which depend on the
    format that the name was read from.
    """
    if names.equals(known):
        return names
    ours, theirs = (
        _by_form(some.filter(~some.is_in(others.implode())).unique())
        for some, others in ((names, known), (known, names))
    )
    pairs = ours.join(theirs, on="form")
    return names.replace(pairs["name"], pairs["name_right"]) if pairs.height else names


def _by_form(names: pl.Series) -> pl.DataFrame:
    bare = names.str.normalize("NFC").str.strip_chars()
    form = bare.str.replace(r"^(-?\d+)(?:\.0+|(\.\d*[1-9])0+)$", "${1}${2}")
    return pl.DataFrame({"name": names, "form": form}).unique("form", keep="none")
