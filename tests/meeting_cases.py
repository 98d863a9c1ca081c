"""One short meeting, as each service and editor lays out its speakers and times."""

TURNS = [
    ("Ann Poe", 4, "Hello there."),
    ("Bob Roe", 65, "We flew to Marakesh."),
    ("Ann Poe", 68, "How was it?"),
    ("Bob Roe", 72, "Warm."),
]
PAGE = "<!DOCTYPE html>\n<html><head><title>Trips</title></head><body>\n"
MEET_FOOTER = "This editable transcript was computer generated and might contain errors.\n"


def laid_out(turn, head="", foot=""):
    """Write each turn by a template."""
    turns = (
        turn.format(
            name=name,
            text=text,
            seconds=start,
            until=start + 2,
            short=f"{start // 60:02}:{start % 60:02}",
            start=f"00:{start // 60:02}:{start % 60:02}",
            end=f"00:{start // 60:02}:{start % 60 + 2:02}",
        )
        for name, start, text in TURNS
    )
    return head + "".join(turns) + foot


MEETINGS = {
    "brackets.txt": laid_out("[{name}] [{short}] {text}\n"),
    "unspaced.txt": laid_out("[{name}][{short}]{text}\n"),
    "wide.txt": laid_out("{name}（{short}）：{text}\n"),
    "name-above.txt": laid_out("{name}\n{short}\n{text}\n\n"),
    "name-below.txt": laid_out("{short}\n{name}\n{text}\n\n"),
    "company.txt": laid_out("@{short} - {name} (Acme)\n{text}\n\n"),
    "dot.txt": laid_out("{name} · {short}\n{text}\n\n"),
    "comma.txt": laid_out("{name}, {short}\n{text}\n\n"),
    "comma-line.txt": laid_out("{name}, {short}: {text}\n"),
    "comma-brackets.txt": laid_out("{name}, ({short}) {text}\n"),
    "comma-bold.md": laid_out("**{name}**, {short}\n\n{text}\n\n"),
    "semicolon.txt": laid_out("{name}; {short}\n{text}\n"),
    "long-dash.txt": laid_out("{name} — {short}\n{text}\n\n"),
    "slash.txt": laid_out("{name} / {short}\n{text}\n\n"),
    "at.txt": laid_out("{name} @{short} {text}\n"),
    "dot-line.txt": laid_out("{name} · {short} {text}\n"),
    "wide-comma.txt": laid_out("{name}，{short}\n{text}\n\n"),
    "comma-spaces.txt": laid_out("{name},  {short}\n{text}\n\n"),
    "comma-after.txt": laid_out("{short}, {name}\n{text}\n\n"),
    "cells.txt": laid_out("{start}\t{name}\t{text}\n"),
    "seconds.txt": laid_out("[{seconds}.0s] {name}: {text}\n"),
    "range.txt": laid_out("{name} [{seconds}.00 - {until}.00]: {text}\n"),
    "console.txt": laid_out("[{start}.000 --> {end}.000] [{name}] {text}\n"),
    "code.md": laid_out("`{short}` **{name}:** {text}\n\n"),
    "headings.md": laid_out("### [{start}] {name}\n\n{text}\n\n"),
    "table.md": laid_out("| {short} | {name} | {text} |\n", "|Time|Speaker|Text|\n|:--|:--|--:|\n"),
    "teams.md": laid_out(
        "<!-- image -->\n\n**{name}** {short}\n{text}\n\n",
        "**Trips**\n\nJuly 2, 2026, 1:47PM\n\n**Ann Poe** started transcription\n\n",
        "**Ann Poe** stopped transcription\n",
    ),
    "meet.md": laid_out(
        "### {start} {{#{start}}}\n\n**{name}:** {text}  \n \n\n",
        foot=f"### Transcription ended after 00:01:16\n\n  \n\n{MEET_FOOTER}\n**",
    ),
    "meet.txt": laid_out(
        "{start}\n\n{name}: {text}\n\n",
        "Trips\nAttendees\nAnn Poe, Bob Roe\nTranscript\n",
        f"Meeting ended after 00:01:16 👋\n{MEET_FOOTER}",
    ),
    "premiere.csv": laid_out(
        '"{name}","{start}:00","{end}:00","{text}"\n', '"Sprecher","Anfang","Ende","Text"\n'
    ),
    "script.csv": laid_out("{start}:00,{end}:00,{name},{text}\n", "In,Out,Character,Dialogue\n"),
    "podcast.html": laid_out("<cite>{name}:</cite>\n<time>{short}</time>\n<p>{text}</p>\n"),
    "noscribe.html": laid_out(
        '<p><a name="ts_{seconds}000_{until}000_S{seconds}">{name}: [{start}] {text}</a></p>\n',
        PAGE,
    ),
    "page.html": laid_out("<p><b>{name}</b> ({short}):<br>{text}</p>\n", PAGE, "</body></html>\n"),
    "one-line.html": laid_out("<div><span>{name}</span> <i>{short}</i><p>{text}</p></div>", PAGE),
}
