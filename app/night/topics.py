"""The topic diagram: each epoch as a mixture of vigilance topics."""

import altair as alt

from hypnodb.app.night.timeline import Timeline, titled, y_axis
from hypnodb.charts.theme import TOPIC_COLOURS, Chart, colour_scale, group_colours

# A rejected epoch gets a row of zeros, so that the areas do not bridge it.
_MIXTURES = """
with mixtures as (select epoch, topic, probability from epoch_topics where night_id = $1),
grid as (select unnest(range(min(epoch), max(epoch) + 2)) as epoch from mixtures)
select
    $2 + $3 * epoch as onset_s,
    $3 as duration_s,
    topic::varchar as topic,
    100 * coalesce(probability, 0) as share_pct
from grid cross join (select distinct topic from mixtures) left join mixtures using (epoch, topic)
order by epoch, topic
"""


def topic_diagram(timeline: Timeline) -> Chart | None:
    mixtures = timeline.spans(_MIXTURES, timeline.night["first_onset_s"], timeline.night["epoch_s"])
    if mixtures.empty:
        return None
    colours = TOPIC_COLOURS if set(mixtures["topic"]) == set(TOPIC_COLOURS) else group_colours(mixtures["topic"])
    areas = (
        alt.Chart(mixtures[["start_h", "topic", "share_pct"]])
        .mark_area(interpolate="step-after", clip=True)
        .encode(
            timeline.x(),
            alt.Y("share_pct:Q", title="Probability (%)", scale=alt.Scale(domain=[0, 100]), axis=y_axis()),
            color=alt.Color(
                "topic:N",
                title="Topic",
                scale=colour_scale(colours),
                legend=alt.Legend(orient="right", rowPadding=0, labelFontSize=11, symbolSize=70),
            ),
            order="topic:O",
        )
    )
    return titled([areas], "Vigilance topics, numbered from deep sleep to wake", 90)
