import contextlib
import gc
import json

import pytest
from toolkits import results
from toolkits.results import TALK, WRITERS, Word, flat

from pyhmmdist.errors import FileError, InputWarning
from pyhmmdist.formats.transcripts.detect import FORMATS

pytestmark = pytest.mark.filterwarnings("error::pyhmmdist.errors.InputWarning")

WORDS = flat(TALK)


def texts(tracks):
    return [" ".join(word for word, _, _ in track) for track in tracks]


@pytest.mark.parametrize("name", ["talk.json", "talk.txt"])
@pytest.mark.parametrize("write", WRITERS)
def test_words_times_confidences_and_speakers_come_back(entries, write, name):
    (entry,) = entries(write(TALK), name)
    (track,) = entry.words
    assert entry.name == ("talk" if write in (results.nemo, results.lhotse) else None)
    assert (track.tokens, track.timed) == ([word.text for word in WORDS], True)
    assert track.starts == pytest.approx([word.start for word in WORDS])
    if write is not results.youtube:
        assert track.ends == pytest.approx([word.end for word in WORDS])
    if write in results.WITH_CONFIDENCES:
        assert track.confidences == pytest.approx([word.confidence for word in WORDS])
    else:
        assert track.confidences is None
    if write in results.WITH_SPEAKERS:
        assert list(track.speakers) == [str(word.speaker) for word in WORDS]
    else:
        assert track.speakers is None


@pytest.mark.parametrize("order", [False, True], ids=["as written", "sorted keys"])
@pytest.mark.parametrize("write", WRITERS)
def test_a_long_result_is_found_in_a_folder_by_its_head(entries, write, order):
    talk = [
        [Word(f"word{'abcdefg'[k] * (n % 9)}", n * 7 + k, n * 7 + k + 1.0) for k in range(7)]
        for n in range(400)
    ]
    content = "\n".join(json.dumps(value, sort_keys=order) for value in write(talk))
    (entry,) = entries(content)
    assert [len(track.tokens) for track in entry.words] == [2800]


def test_untimed_numerals_share_their_gap(tracks):
    listed = [{"word": "1"}, {"word": "to", "start": 2, "end": 3}, {"word": "7"}, {"word": "47"}]
    segment = {"start": 1, "end": 5, "text": "1 to 7 47", "words": listed}
    assert tracks([{"segments": [segment]}]) == [
        [("1", 1, 2), ("to", 2, 3), ("7", 3, 5), ("47", 3, 5)]
    ]
    assert tracks([[*listed[1:3], {"word": "up", "start": 4, "end": 5}]]) == [
        [("to", 2, 3), ("7", 3, 4), ("up", 4, 5)]
    ]


def test_a_segment_without_words_is_read_from_its_text(tracks):
    (result,) = results.whisper(TALK)
    result["segments"][1]["words"] = []
    assert tracks([result])[0][3:6] == [("We", 65, 66), ("flew", 65, 66), ("to", 66, 66.2)]


def test_text_that_was_corrected_by_hand_wins_over_its_words(tracks):
    (result,) = results.whisper(TALK)
    result["segments"][0]["text"] = " Good morning, Shauna."
    result["segments"][1]["text"] = " we flew!"
    assert tracks([result])[0][2:4] == [("Shauna.", 2, 3.7), ("We", 65, 65.5)]


def test_words_in_other_shapes(tracks):
    segment = {"start": 1, "end": 4, "text": " a b", "words": [[1, 2, " a", 1], [3, 4, " b", 1]]}
    assert tracks([{"segments": [segment]}]) == [[("a", 1, 2), ("b", 3, 4)]]
    assert tracks([{"segments": [segment | {"words": ["a", "b"]}]}]) == [[("a", 1, 4), ("b", 1, 4)]]


def test_a_confidence_that_is_no_number_spoils_no_others(entries):
    values = results.vosk(TALK)
    values[1]["result"][0]["conf"] = "n/a"
    assert str(entries(values)[0].words[0].confidences[:2]) == "[nan 0.8]"


def test_a_stray_space_joins_no_words(tracks):
    (result,) = results.openai(TALK)
    result["words"][3]["word"] = " We"
    assert texts(tracks([result])) == [results.text(WORDS)]


def test_segments_that_may_be_of_several_recordings(tracks):
    rows = [{"show": name, "start": 0.0, "end": 2.0, "text": "yes"} for name in "ab"]
    with pytest.warns(InputWarning, match="start again at 1 of its segments"):
        tracks(rows)


def test_assemblyais_sentences(tracks):
    sentences = results.assemblyai(TALK)[0]["utterances"]
    assert tracks([{"sentences": sentences, "audio_duration": 70}])[0][-1][1:] == (66.5, 67.25)


def test_an_item_without_text_is_reported(tracks):
    (result,) = results.podcast(TALK)
    result["segments"][1]["Body"] = result["segments"][1].pop("body")
    with pytest.warns(InputWarning, match="1 of its items have no text where Podcasting 2.0"):
        assert len(tracks([result])[0]) == len(WORDS) - 1


def test_whispers_keys_with_milliseconds_get_a_warning(tracks):
    segments = [{"start": 65000, "end": 66000, "text": "We flew"}]
    with pytest.warns(InputWarning, match="read as milliseconds"):
        assert tracks([{"segments": segments}]) == [[("We", 65, 66), ("flew", 65, 66)]]
    assert tracks([{"segments": [{"start": 0, "end": 30, "text": "you"}]}]) == [[("you", 0, 30)]]


@pytest.mark.parametrize("write", [results.whisper, results.whisper_cpp, results.parakeet_mlx])
def test_a_loop_counts_once(tracks, write):
    said = ["we", "flew", "to", "Marrakech", "last", "spring"]
    talk = [[Word(w, 6.0 * n + k, 6.0 * n + k + 1) for k, w in enumerate(said)] for n in range(9)]
    with pytest.warns(InputWarning, match="repeats in a loop"):
        assert texts(tracks(write(talk))) == [" ".join(said)]


def test_whisper_cpp_pieces_join_into_words(tracks):
    parts = [" Kuber", "netes", ".", " [", "BLANK_AUDIO", "]"]
    pieces = [
        {"offsets": {"from": 1000 * n, "to": 1000 * (n + 1)}, "text": text}
        for n, text in enumerate(parts)
    ]
    whole = {"offsets": {"from": 0, "to": 6000}, "text": "".join(parts), "tokens": pieces}
    for segments in pieces, [whole]:
        assert tracks([{"transcription": segments}]) == [[("Kubernetes.", 0, 2)]]


def test_whisper_cpp_tokens_without_times_lose_no_word(tracks):
    (result,) = results.whisper_cpp(TALK)
    del result["transcription"][1]["tokens"][2]["offsets"]
    assert tracks([result])[0][3:5] == [("We", 65, 65.5), ("flew", 65.5, 66)]


def test_whisper_cpp_in_a_code_page_gets_a_warning(tmp_path):
    segment = '{"offsets": {"from": 0, "to": 10}, "text": " café", "tokens": []}'
    path = tmp_path / "a.json"
    path.write_text(f'{{"systeminfo": "", "transcription": [{segment}]}}', encoding="cp1252")
    with pytest.warns(InputWarning, match="Windows-1252"):
        (entry,) = FORMATS["JSON"].read(path)
    assert entry.words[0].tokens == ["café"]


def test_ffmpeg_writes_milliseconds_and_escapes_nothing(tracks):
    content = '{"start":0,"end":900,"text":"Say"}\n{"start":65000,"end":66000,"text":""no" \\o"}\n'
    assert tracks(content) == [[("Say", 0, 0.9), ('"no"', 65, 66), ("\\o", 65, 66)]]
    assert tracks('{"start":65,"end":67,"text":"Say"}') == [[("Say", 65, 67)]]


def test_a_chunk_with_no_end(tracks):
    chunks = [
        {"timestamp": [1.0, None], "text": " one"},
        {"timestamp": [2.0, 3.0], "text": " two."},
        {"timestamp": [70.0, None], "text": "And three"},
    ]
    assert tracks([{"text": "", "chunks": chunks}]) == [
        [("one", 1, 2), ("two.", 2, 3), ("And", 70, 70.7), ("three", 70, 70.7)]
    ]


def test_chunks_whose_clock_starts_again(tracks):
    spans = {" a": [0, 14], " b": [14, 28], "": [28, 0], " c": [1, 20], " d": [0, 5]}
    chunks = [{"timestamp": times, "text": text} for text, times in spans.items()]
    with pytest.warns(InputWarning, match="start again every 30 s"):
        assert tracks([{"chunks": chunks}]) == [
            [("a", 0, 14), ("b", 14, 28), ("c", 29, 48), ("d", 48, 53)]
        ]


def two_channels():
    """Two people talk at once."""
    first = [Word("ask", 1.0, 2.0), Word("Siobhan", 2.0, 3.0)]
    second = [Word("not", 1.5, 2.5), Word("now", 2.5, 3.5)]

    def merged(write, key, label):
        (a,), (b,) = write([first]), write([second])
        return [a | {key: a[key] + [item | label for item in b[key]]}]

    (amazon,), (other,) = results.aws([first]), results.aws([second])
    channels = [{"items": job["results"].pop("items")} for job in (amazon, other)]
    amazon["results"]["channel_labels"] = {"channels": channels}
    yield [amazon]
    channels = [results.deepgram([talk])[0]["results"]["channels"][0] for talk in (first, second)]
    yield [{"results": {"channels": channels}}]
    yield merged(results.google_v2, "results", {"channelTag": 2})
    yield merged(results.azure_batch, "recognizedPhrases", {"channel": 1})
    yield merged(results.azure_fast, "phrases", {"channel": 1})
    yield merged(results.assemblyai, "utterances", {"channel": "2"})
    yield merged(results.speechmatics, "results", {"channel": "channel_2"})
    yield [*results.lhotse([first]), results.lhotse([second])[0] | {"channel": [1, 2]}]


@pytest.mark.parametrize("values", list(two_channels()))
def test_each_channel_is_a_transcript(tracks, values):
    assert texts(tracks(values)) == ["ask Siobhan", "not now"]


def test_google_leaves_out_times_of_zero(tracks):
    words = [
        {"endTime": {"nanos": 500000000}, "word": "a"},
        {"startTime": {"seconds": "1"}, "endTime": {"seconds": "1", "nanos": 2e8}, "word": "b"},
    ]
    result = {"results": [{"alternatives": [{"transcript": "a b", "words": words}]}]}
    operation = {"name": "1", "done": True, "response": result}
    assert tracks([result]) == tracks([operation]) == [[("a", 0, 0.5), ("b", 1, 1.2)]]


def test_googles_repeat_with_speakers_counts_once_with_defaults_written_out(entries):
    (result,) = results.google(TALK)
    for part in result["results"]:
        for word in part["alternatives"][0]["words"]:
            word |= {"speaker_label": "", "speaker_tag": word.pop("speakerTag", 0)}
    assert entries([result])[0].words[0].speakers == [str(word.speaker) for word in WORDS]


def test_googles_last_result_replaces_only_what_it_repeats(tracks):
    (result,) = results.google_v2([[Word("yes", 1, 2)], [Word("yes", 3, 4)]])
    del result["results"][0]["alternatives"][0]["words"][0]["speakerLabel"]
    assert texts(tracks([result])) == ["yes yes"]


def test_google_without_words_times_each_result_by_its_end(tracks):
    ends = {"a": "4.5s", " b": "9s"}
    listed = [
        {"alternatives": [{"transcript": t}], "resultEndTime": end} for t, end in ends.items()
    ]
    assert tracks([{"results": listed}]) == [[("a", 0, 4.5), ("b", 4.5, 9)]]


def test_googles_batch_names_its_recordings(entries):
    file = {"inlineResult": {"transcript": results.google_v2(TALK)[0]}}
    found = entries([{"results": {"gs://b/one.wav": file, "gs://b/two.wav": file}}])
    assert [(recording.name, len(recording.words[0].tokens)) for recording in found] == [
        ("one", 7),
        ("two", 7),
    ]


def test_azure_without_words_and_with_displayed_ones(tracks):
    times = {"offset": "PT1M5S", "duration": "PT2.5S"}
    best = {"lexical": "doctor who", "display": "Dr. Who"}
    result = {"recognizedPhrases": [{**times, "nBest": [best]}]}
    assert tracks([result]) == [[("Dr.", 65, 67.5), ("Who", 65, 67.5)]]
    best |= {
        "words": [{"word": "doctor", **times}],
        "displayWords": [{"displayText": "Dr.", **times}],
    }
    assert tracks([result]) == [[("Dr.", 65, 67.5)]]


def test_what_services_write_for_other_sounds(tracks):
    talk = [[Word("a", 1, 2), Word("%HESITATION", 2, 3), Word("b", 3, 4)]]
    assert texts(tracks(results.ibm(talk))) == ["a b"]
    talk[0][1] = Word("<inaudible>", 2, 3)
    assert texts(tracks(results.rev(talk))) == ["a b"]


def test_youtubes_automatic_lines_end_where_the_next_begins(tracks):
    (track,) = tracks(results.youtube(TALK))
    assert track[2:5] == [("Siobhan.", 3.1, 3.7), ("We", 65, 65.5), ("flew", 65.5, 66)]


def test_youtubes_written_captions(tracks):
    segs = [{"utf8": "to\nMarra"}, {"utf8": "kech", "pPenId": 1}]
    events = [{"tStartMs": 1000, "dDurationMs": 9000, "segs": segs}]
    assert tracks([{"events": events}], "a.json3") == [[("to", 1, 10), ("Marrakech", 1, 10)]]


def test_vosks_alternatives_add_only_their_new_words(tracks):
    def alternative(said):
        listed = [{"word": w, "start": n, "end": n + 1} for n, w in enumerate(said.split())]
        return {"result": listed, "text": said}

    heard = ["the just in marrakech", "the justinian in marrakesh", "a justinian in marrakech"]
    assert tracks([{"alternatives": list(map(alternative, heard))}])[1:] == [
        [("justinian", 1, 2)],
        [("a", 0, 1)],
    ]
    untimed = [{"alternatives": [{"confidence": 9.5, "text": said} for said in heard]}]
    assert texts(tracks(untimed)) == [heard[0], "justinian", "a"]


def test_results_without_times_give_their_lines(entries, tracks):
    content = '{"text": "a"}\n\n{"text": "b \\ud800"}'
    assert tracks(content) == [[("a", 1, 1), ("b", 3, 3), ("\ufffd", 3, 3)]]
    assert not entries(content)[0].words[0].timed


def test_a_nemo_manifest(entries, tracks):
    lines = [
        {"audio_filepath": "x/a.wav", "duration": 2.5, "text": "one"},
        {"audio_filepath": "x/b.wav", "duration": 1, "text": "to Siobhan", "pred_text": "to shove"},
        {"audio_filepath": "y/b.wav", "text": "", "pred_text": "three"},
        {"audio_filepath": "x/a.wav", "offset": 10, "duration": 2, "text": "four"},
    ]
    assert [entry.name for entry in entries(lines)] == ["a", "x/b.wav", "y/b.wav"]
    assert tracks(lines) == [
        [("one", 0, 2.5), ("four", 10, 12)],
        [("to", 0, 1), ("shove", 0, 1)],
        [("Siobhan", 0, 1)],
        [("three", 3, 3)],
    ]


@pytest.mark.parametrize("reference", [{}, {"text": ""}, {"text": "to"}])
def test_nemos_appended_predictions_are_searched(tracks, reference):
    line = {"audio_filepath": "a.wav", "duration": 1, **reference}
    line |= {"pred_text_small": "to shove", "pred_text_large": "to Siobhan"}
    assert [word for track in tracks([line]) for word, _, _ in track] == ["to", "shove", "Siobhan"]


def test_lhotses_recordings_stay_apart(entries, tracks):
    lines = [
        *results.lhotse(TALK[:1], "a"),
        *results.lhotse(TALK, "b"),
        *results.lhotse(TALK[1:], "a"),
    ]
    assert [(recording.name, len(recording.words[0].tokens)) for recording in entries(lines)] == [
        ("a", 7),
        ("b", 7),
    ]
    supervision = {"id": "s", "recording_id": "a", "start": 1, "duration": 2, "text": "yes"}
    assert tracks([{"id": "c", "start": 60, "supervisions": [supervision]}]) == [[("yes", 61, 63)]]


def test_several_whole_results_do_not_run_together(entries, tracks):
    (result,) = results.whisper(TALK)
    with pytest.warns(InputWarning, match="2 results whose times overlap"):
        assert texts(tracks([result, result])) == [results.text(WORDS)] * 2
    named = [{"file": "a.mp3", **result}, {"file": "b.mp3", **result}]
    assert [entry.name for entry in entries(named)] == ["a", "b"]


@pytest.mark.parametrize(
    "result",
    [
        {"text": "", "segments": [], "language": "en"},
        {"results": {"transcripts": [{"transcript": ""}], "items": []}},
        {"results": {"channels": [{"alternatives": [{"transcript": "", "words": []}]}]}},
        {"systeminfo": "", "transcription": []},
        {"combinedRecognizedPhrases": [], "recognizedPhrases": []},
        {"monologues": []},
        {"result_index": 0, "results": []},
        {"text": "", "chunks": []},
        {"version": "1.0.0", "segments": []},
        {"audio_url": "a.mp3", "status": "completed", "text": "", "words": []},
        {"results": [{"alternatives": [{}], "resultEndTime": "3s"}]},
        {"totalBilledTime": "15s", "requestId": "1"},
        {"results": [{"resultEndOffset": "3s", "languageCode": "en-US"}]},
        {"results": [{"alternatives": [{"confidence": 0}]}]},
        {"metadata": {"totalBilledDuration": "3s"}},
        {"name": "1", "done": True, "response": {"totalBilledTime": "15s"}},
        {"results": []},
        {"requestId": "1"},
        {},
        [],
    ],
    ids=str,
)
def test_silence_is_no_error(tracks, result):
    assert tracks([result], named=True) == []


@pytest.mark.parametrize(
    ("segment", "message"),
    [
        ({"start": "soon", "end": 2, "text": "a"}, "the time 'soon' is not a number"),
        ({"start": 1, "end": 2, "text": ["a"]}, "found list in place of text"),
        ({"start": 1, "end": 2, "words": [{"word": "a"}, 3]}, "found int in place of an object"),
    ],
)
def test_a_damaged_item_is_an_error(entries, segment, message):
    with pytest.raises(FileError, match=f"not laid out like the JSON of Whisper: {message}"):
        entries([{"text": "a", "segments": [segment]}])


@pytest.mark.parametrize(
    "write", [results.whisper, results.rev, results.lhotse, results.assemblyai]
)
def test_segments_are_sorted_and_their_words_stay_together(tracks, write):
    talk = [
        [Word("yeah", 1.5, 1.7), Word("sure", 2.5, 2.7)],
        [Word("Mary", 1, 2), Word("Jones", 2, 2)],
    ]
    assert texts(tracks(write(talk))) == ["Mary Jones yeah sure"]


def test_a_word_that_steps_back_keeps_its_place(tracks):
    talk = [[Word("Mary", 1, 2), Word("Jones", 0.9, 2.5), Word("left", 3, 4)]]
    assert texts(tracks(results.transformers(talk))) == ["Mary Jones left"]


@pytest.mark.parametrize("write", results.LIVE)
def test_a_stream_that_is_cut_off_keeps_its_last_guess(tracks, write):
    messages = write(TALK)
    last = max(n for n, message in enumerate(messages) if "Marrakech" in json.dumps(message))
    assert " ".join(texts(tracks(messages[:last]))) == results.text(WORDS)


def test_googles_stream_without_words_times_each_result_by_its_end(tracks):
    listed = [
        {"alternatives": [{"transcript": t}], "resultEndTime": end, "isFinal": True}
        for t, end in [("a", "4s"), ("b", "9s")]
    ]
    assert tracks([{"results": [result]} for result in listed]) == [[("a", 0, 4), ("b", 4, 9)]]


def test_sherpas_chinese_characters_and_tokens_that_do_not_spell_the_text(tracks):
    result = {"text": "杭州", "tokens": ["杭", "州"], "timestamps": [1.0, 1.2]}
    assert [row[:2] for row in tracks([result])[0]] == [("杭", 1), ("州", 1.2)]
    result = {"text": "hello you", "tokens": ["hel@@", "lo", "you"], "timestamps": [1.0, 1.2, 2.0]}
    assert [row[:2] for row in tracks([result])[0]] == [("hello", 1), ("you", 1)]


@pytest.mark.parametrize(
    ("write", "more"),
    [
        (results.whisper, {}),
        (results.whisper_cpp, {}),
        (results.gladia, {}),
        (results.elevenlabs, {}),
        (results.speechmatics_1, {}),
        (results.sherpa_onnx, {}),
        (results.openai, {"language": "english"}),
        (results.assemblyai, {"language_code": "en_us"}),
        (results.azure_sdk, {"PrimaryLanguage": {"Language": "en-GB"}}),
    ],
)
def test_a_result_gives_its_language(entries, write, more):
    assert entries([value | more for value in write(TALK)])[0].words[0].language == "en"


def test_each_channel_has_its_own_language(entries):
    channel = results.deepgram(TALK)[0]["results"]["channels"][0]
    channels = [channel | {"detected_language": "de"}, channel]
    assert [
        track.language for track in entries([{"results": {"channels": channels}}])[0].words
    ] == ["de", None]


@pytest.mark.parametrize(
    "keys", [("is_partial", "start_time", "end_time"), ("isPartial", "startTime", "endTime")]
)
def test_amazons_stream_as_its_libraries_name_it(tracks, keys):
    def message(is_partial):
        times = dict(zip(keys[1:], (1.0, 2.0), strict=True))
        best = {"transcript": "Oslo", "items": [{"content": "Oslo", **times}]}
        return {"transcript": {"results": [{"alternatives": [best], keys[0]: is_partial, **times}]}}

    assert tracks([message(True), message(False)]) == [[("Oslo", 1, 2)]]


def test_elevenlabs_stream_counts_once(tracks):
    messages = [
        {"message_type": f"{kind}_transcript", "text": "Oslo"} for kind in ("partial", "committed")
    ]
    timed = {"message_type": "committed_transcript_with_timestamps", "text": "Oslo"}
    timed["words"] = [{"text": "Oslo", "start": 1.0, "end": 2.0, "type": "word"}]
    assert texts(tracks(messages)) == ["Oslo"]
    assert tracks([*messages, timed]) == [[("Oslo", 1, 2)]]


def test_speechmatics_receipts_and_translations_add_no_words(tracks):
    receipts = [{"message": "AudioAdded", "seq_no": number} for number in range(600)]
    sentence = {"content": "Guten Morgen", "start_time": 0, "end_time": 1}
    translation = {"message": "AddTranslation", "language": "de", "results": [sentence]}
    messages = results.speechmatics_live(TALK)
    assert tracks([*receipts, *messages, translation]) == tracks(messages)


def session(write, text, end):
    """The live messages of a session that has one turn."""
    words = text.split()
    step = (end - 1) / len(words)
    turn = [Word(word, 1 + n * step, 1 + (n + 1) * step) for n, word in enumerate(words)]
    return write([turn])


def sherpa_live(talk):
    (words,) = talk
    return [
        results.sherpa_onnx([words[:size]])[0] | {"segment": 0, "is_final": size == len(words)}
        for size in (1, len(words))
    ]


def assemblyai_turns(talk):
    return results.assemblyai_live(talk)[1:]


TURN_BY_TURN = [results.assemblyai_live, assemblyai_turns, results.deepgram_flux, sherpa_live]


@pytest.mark.parametrize("write", TURN_BY_TURN)
def test_two_sessions_of_one_turn_keep_both(tracks, write):
    messages = session(write, "ask Shivon today", 3) + session(write, "fly to Oslo", 30)
    (text,) = texts(tracks(messages))
    assert sorted(text.split()) == sorted(["ask", "Shivon", "today", "fly", "to", "Oslo"])


@pytest.mark.parametrize("write", TURN_BY_TURN)
def test_a_session_that_is_cut_off_keeps_its_guess_before_the_next(tracks, write):
    cut_off = session(write, "ask Shivon today", 20)
    cut_off[-1] |= {"end_of_turn": False, "is_final": False, "event": "Update"}
    (text,) = texts(tracks(cut_off + session(write, "fly to Oslo", 3)))
    assert sorted(text.split()) == sorted(["ask", "Shivon", "today", "fly", "to", "Oslo"])


def test_a_turn_that_comes_again_with_punctuation_counts_once(tracks):
    messages = session(results.assemblyai_live, "ask shivon", 3)
    formatted = session(results.assemblyai_live, "Ask Shivon.", 3)[-1]
    assert texts(tracks([*messages, formatted | {"turn_is_formatted": True}])) == ["Ask Shivon."]


@pytest.mark.parametrize("content", ['{"text": "hello"}', '{"text": "hello'])
def test_reading_leaves_the_garbage_collector_on(entries, content):
    with contextlib.suppress(FileError):
        entries(content)
    assert gc.isenabled()
