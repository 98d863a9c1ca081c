# Where each tool keeps its text, times and speakers. The fields are those of `Layout` and `Level`
# in layout.py, and `also`, `together`, `listing`, `is_revised` and `mend` name functions of
# quirks.py. A result has the first layout that fits, so those with the commonest keys come last.

- name: Amazon Transcribe
  signs: results.transcripts
  levels:
    - {text: results.transcripts.0.transcript}
    - {items: results.channel_labels.channels, are_channels: true}
    - {items: items|results.items, text: alternatives.0.content, start: start_time, end: end_time,
       speaker: speaker_label, confidence: alternatives.0.confidence}
  turns: {items: results.speaker_labels.segments, start: start_time, speaker: speaker_label}

- name: Amazon Transcribe's stream
  signs: Transcript.Results|TranscriptEvent.Transcript.Results|Results.0.IsPartial|IsPartial
  whole: false
  levels:
    - {}
    - {items: Transcript.Results|TranscriptEvent.Transcript.Results|Results, start: StartTime,
       end: EndTime, text: Alternatives.0.Transcript, channel: ChannelId, partial: [IsPartial, true]}
    - {items: Alternatives.0.Items, text: Content, start: StartTime, end: EndTime, speaker: Speaker,
       confidence: Confidence}

- name: Amazon Transcribe's stream  # as its libraries for Python and Java name the fields
  signs: transcript.results|results.0.is_partial|results.0.isPartial|is_partial|isPartial
  one_has: "transcript.results.0.is_partial|transcript.results.0.isPartial|results.0.is_partial|\
    results.0.isPartial|alternatives.0.items"
  whole: false
  levels:
    - {}
    - {items: transcript.results|results, start: start_time|startTime, end: end_time|endTime,
       text: alternatives.0.transcript, channel: channel_id|channelId,
       partial: [is_partial|isPartial, true]}
    - {items: alternatives.0.items, text: content, start: start_time|startTime,
       end: end_time|endTime, speaker: speaker, confidence: confidence}

- name: Azure's batch transcription
  signs: recognizedPhrases
  per_second: 10_000_000
  levels:
    - {}
    - {items: recognizedPhrases, start: offsetInTicks|offset, duration: durationInTicks|duration,
       speaker: speaker, channel: channel}
    - {items: nBest, text: display|lexical|itn|maskedITN, only_first: true}
    - {items: displayWords|words, text: displayText|word, start: offsetInTicks|offset,
       duration: durationInTicks|duration, confidence: confidence}

- name: Azure's fast transcription
  signs: phrases phrases.*.offsetMilliseconds|combinedPhrases
  per_second: 1000
  levels:
    - {}
    - {items: phrases, text: text, start: offsetMilliseconds|offset,
       duration: durationMilliseconds|duration, speaker: speaker, channel: channel}
    - {items: words, text: text, start: offsetMilliseconds|offset,
       duration: durationMilliseconds|duration}

- name: Azure's Speech SDK  # A passing guess has a `Text`, and no status.
  signs: RecognitionStatus|DisplayText|Text Offset
  one_has: RecognitionStatus|DisplayText
  per_second: 10_000_000
  whole: false
  nobody: [Unknown]
  levels:
    - {text: DisplayText|Text, start: Offset, duration: Duration, speaker: SpeakerId,
       channel: Channel, partial: [RecognitionStatus|DisplayText, null]}
    - {items: NBest, text: Display|Lexical|ITN|MaskedITN, only_first: true}
    - {items: Words, text: Word, start: Offset, duration: Duration, confidence: Confidence}

- name: Deepgram
  signs: results.channels.*.alternatives
  levels:
    - {}
    - {items: results.channels, are_channels: true}
    - {items: alternatives, text: transcript, only_first: true}
    - &deepgram_words
      {items: words, text: punctuated_word|word, start: start, end: end, speaker: speaker,
       confidence: confidence}

- name: Deepgram's stream
  signs: channel.alternatives
  whole: false
  levels:
    - {start: start, duration: duration, channel: channel_index.0, partial: [is_final, false]}
    - {items: channel.alternatives, text: transcript, only_first: true}
    - *deepgram_words

- name: Deepgram's Flux
  signs: turn_index transcript audio_window_end
  whole: false
  mend: note_restarts
  levels:
    - {text: transcript, start: audio_window_start, end: audio_window_end, is_revised: is_same_turn}
    - *deepgram_words

- name: Speechmatics' stream
  signs: message results
  also: has_contents_or_silence
  whole: false
  nobody: [UU]
  levels:
    - {text: metadata.transcript, channel: channel, partial: [message, AddPartialTranscript]}
    - &speechmatics_words  # A change of speaker is an item too, without text.
      {items: results, text: alternatives.0.content, start: start_time, end: end_time,
       speaker: alternatives.0.speaker, confidence: alternatives.0.confidence, channel: channel,
       may_lack_text: true}

- name: Speechmatics' translation  # It is not what was said.
  signs: message language results.0.content
  whole: false
  levels: [{}]

- name: Speechmatics
  signs: results results.0.type|results.0.start_time|job
  also: has_contents_or_silence
  nobody: [UU]
  levels: [{text: metadata.transcript}, *speechmatics_words]

- name: Speechmatics 1
  signs: words.0.name words.0.time
  nobody: [UU]
  levels: [{}, {items: words, text: name, start: time, duration: duration, confidence: confidence}]
  turns: {items: speakers, start: time, speaker: name}

- &ibm  # A word is a list, and its confidence is in another.
  name: IBM Watson's stream
  signs: results result_index|results.0.final|results.0.alternatives.0.timestamps
  together: are_one_stream
  whole: false
  mend: add_ibms_confidences
  levels:
    - {}
    - &ibm_results {items: results, partial: [final, false]}
    - &ibm_best {items: alternatives, text: transcript, only_first: true}
    - &ibm_words {items: timestamps, text: "0", start: "1", end: "2"}
  turns: {items: speaker_labels, start: from, speaker: speaker}

- {<<: *ibm, name: IBM Watson, together: null, whole: true}

- name: IBM Watson's job
  signs: results.0.result_index|results.0.results.0.final
  mend: add_ibms_confidences
  levels: [{}, {items: results}, *ibm_results, *ibm_best, *ibm_words]
  turns: {items: results.0.speaker_labels, start: from, speaker: speaker}

# Google's v1 and v2, with keys as the service or its Python library has them. A time of zero is
# left out, as is every default of a protobuf message.
- name: Google's stream
  signs: results.*.alternatives
  one_has: results.*.isFinal|results.*.is_final|results.*.stability
  also: has_transcripts_or_silence
  whole: false
  nobody: ["0"]
  mend: drop_googles_repeats
  levels:
    - {}
    - &google_result
      {items: results|response.results, channel: channelTag|channel_tag, final: isFinal|is_final,
       end: resultEndTime|resultEndOffset|result_end_time|result_end_offset}
    - &google_best {items: alternatives, text: transcript, only_first: true, may_lack_text: true}
    - &google_words
      {items: words, text: word, start: startTime|startOffset|start_time|start_offset,
       end: endTime|endOffset|end_time|end_offset, confidence: confidence,
       speaker: speakerLabel|speaker_label|speakerTag|speaker_tag}

- name: Google Speech-to-Text
  signs: results.*.alternatives|response.results.*.alternatives
  also: has_transcripts_or_silence
  nobody: ["0"]
  mend: drop_googles_repeats
  levels: [{}, *google_result, *google_best, *google_words]

- name: Google's batch
  signs: "results.*.inlineResult.transcript.results|results.*.inline_result.transcript.results|\
    results.*.transcript.results|response.results.*.inlineResult.transcript.results|\
    response.results.*.inline_result.transcript.results|response.results.*.transcript.results"
  levels:
    - {}
    - {items: results|response.results, are_recordings: true}
    - <<: *google_result
      items: inlineResult.transcript.results|inline_result.transcript.results|transcript.results
    - *google_best
    - *google_words

- name: Google Speech-to-Text  # the items of `response.results`, without the response
  signs: alternatives.0.transcript|alternatives.0.words.0.word
  lacks: alternatives.0.words.0.start|alternatives.0.timestamps
  whole: false
  nobody: ["0"]
  mend: drop_googles_repeats
  levels: [{<<: *google_result, items: ""}, *google_best, *google_words]

- name: Google's silence
  signs: "totalBilledTime|total_billed_time|totalBilledDuration|total_billed_duration|\
    speechEventType|speech_event_type|metadata.totalBilledDuration|metadata.total_billed_duration|\
    response.totalBilledTime|response.totalBilledDuration|response.@type|resultEndTime|\
    resultEndOffset|results.0.resultEndTime|results.0.resultEndOffset|results.0.languageCode|\
    results.0.result_end_time|results.0.result_end_offset"
  lacks: text|transcript|words|results.0.text|results.0.words
  whole: false
  levels: [{}]

- {name: Google's silence, signs: results|requestId|request_id, also: has_no_results, levels: [{}]}

- name: AssemblyAI's stream
  signs: turn_order|type transcript|id
  one_has: turn_order
  also: is_turn_or_opening
  per_second: 1000
  whole: false
  mend: note_restarts
  levels:
    - {text: transcript, speaker: speaker_label, is_revised: is_same_turn}
    - &assembly_words
      {items: words, text: text, start: start, end: end, speaker: speaker, channel: channel,
       confidence: confidence}

- name: AssemblyAI's older stream
  signs: message_type text
  one_has: audio_start|audio_end|words.0.confidence
  per_second: 1000
  whole: false
  levels:
    - {text: text, start: audio_start, end: audio_end, partial: [message_type, PartialTranscript]}
    - *assembly_words

- name: AssemblyAI
  signs: audio_url|audio_duration|acoustic_model|language_model|status words.0.text
  lacks: utterances.0.words.0
  also: is_in_milliseconds
  per_second: 1000
  levels: [{text: text}, *assembly_words]
  turns: {items: utterances, start: start, speaker: speaker}

- name: AssemblyAI  # Its passages keep apart the words of two who speak at once.
  signs: audio_url|audio_duration|acoustic_model|language_model|status
    utterances.0.text|sentences.0.words|paragraphs.0.words|audio_url
  also: is_in_milliseconds
  per_second: 1000
  levels:
    - {text: text}
    - {<<: *assembly_words, items: utterances|sentences|paragraphs, confidence: ""}
    - *assembly_words

- name: Rev  # Spaces and punctuation are elements too, and people's transcripts use clocks.
  signs: monologues
  also: has_elements_or_silence
  levels:
    - {}
    - {items: monologues, speaker: speaker_info.display_name|speaker_name|speaker}
    - &rev_elements
      {items: elements, text: value, start: ts|timestamp, end: end_ts|end_timestamp,
       confidence: confidence, fillers: "<.*>"}

- name: Rev's stream
  signs: type elements end_ts|elements.0.value
  whole: false
  levels: [{start: ts, end: end_ts, speaker: speaker_id, partial: [type, partial]}, *rev_elements]

- name: Gladia
  signs: result.transcription.utterances|transcription.utterances
  levels:
    - {}
    - {items: result.transcription.utterances|transcription.utterances, text: text, start: start,
       end: end, speaker: speaker, channel: channel}
    - &gladia_words
      {items: words, text: word, start: start, end: end, confidence: confidence, joins: if spaced}

- name: Gladia's stream
  signs: data.utterance.text data.is_final
  whole: false
  levels:
    - {text: data.utterance.text, start: data.utterance.start, end: data.utterance.end,
       channel: data.utterance.channel, partial: [data.is_final, false]}
    - {<<: *gladia_words, items: data.utterance.words}

- name: ElevenLabs  # Spaces and sounds are among its words.
  signs: language_code|transcripts words.0.type|transcripts.0.words.0.type
  mend: drop_audio_events
  levels:
    - {}
    - {items: transcripts, text: text, channel: channel_index}
    - {items: words, text: text, start: start, end: end, speaker: speaker_id, joins: if spaced}

- name: ElevenLabs' stream  # A final text comes again with the times of its words, if asked.
  signs: message_type text
  one_has: words.0.start
  whole: false
  levels:
    - {text: text, final: words}
    - {items: words, text: text, start: start, end: end, speaker: speaker_id, joins: if spaced}

- name: ElevenLabs' stream
  signs: message_type text
  whole: false
  levels: [{text: text, partial: [message_type, partial_transcript]}]

- name: vosk-transcriber
  signs: monologues monologues.*.terms|schemaVersion
  nobody: [unknown]
  levels:
    - {}
    - {items: monologues, start: start, end: end, speaker: speaker}
    - {items: terms, text: text, start: start, end: end, confidence: confidence}

- name: Podcasting 2.0  # Its segments may be single words.
  signs: segments.*.body segments.*.startTime
  per_second: null
  levels:
    - {}
    - {items: segments, text: body, start: startTime, end: endTime, speaker: speaker, may_loop: true}

- name: YouTube's json3
  signs: events events.*.tStartMs|wireMagic
  per_second: 1000
  mend: end_at_the_next_line
  levels:
    - {}
    - {items: events, start: tStartMs, duration: dDurationMs}
    - {items: segs, text: utf8, start: tOffsetMs, relative: true, joins: always}

- name: youtube-transcript-api
  signs: snippets.0.start snippets.0.text
  levels: [{}, {items: snippets, text: text, start: start, duration: duration}]

- name: NeMo  # a manifest, with a line for each recording or stretch of one
  signs: audio_filepath
  lacks: segments.0.start|chunks.0|words.0.start
  also: has_any_text
  whole: false
  mend: add_other_texts
  mends_textless: true
  levels:
    - {text: pred_text|text, start: offset, duration: duration, speaker: speaker|speaker_id,
       recording: audio_filepath}
    - &nemo_words
      {items: word|timestamps_word|timestamp.word, text: word, start: start, end: end,
       relative: true}

- name: NeMo's hypothesis
  signs: text y_sequence|timestamp.word
  levels: [{text: text}, *nemo_words]

- name: Lhotse  # The words are lists, and were objects before Lhotse 1.8.
  signs: recording_id start duration text|alignment|id
  whole: false
  levels:
    - &supervision
      {text: text, start: start, duration: duration, speaker: speaker, channel: channel,
       recording: recording_id}
    - {items: alignment.word|alignment.words, text: 0|symbol, start: 1|start, duration: 2|duration,
       fillers: "<.*>|sil|sp|spn"}

- name: Lhotse's cuts  # Their words may count from the cut's start or the recording's, so go unread.
  signs: supervisions start
  whole: false
  levels: [{start: start}, {<<: *supervision, items: supervisions, relative: true}]

- &sherpa  # The tokens are in one list, and their times in others.
  name: sherpa-onnx's stream
  signs: text tokens.0 timestamps.0
  together: are_one_stream
  whole: false
  mend: part_characters
  levels:
    - {text: text, start: start_time, is_revised: is_same_turn}
    - &sherpa_tokens
      {items: tokens, listing: timed_tokens, text: token, start: start, duration: duration,
       relative: true, joins: always}

- <<: *sherpa
  name: sherpa-onnx
  together: null
  whole: true
  levels: [{text: text, start: start_time}, *sherpa_tokens]

# The word scores of Whisper and the tools like it are left out. Whisper's are probabilities of
# spellings and WhisperX's measure the alignment; neither says if something else was spoken.
- name: whisper.cpp
  signs: transcription transcription.*.offsets|systeminfo
  per_second: 1000
  nobody: ["?"]
  mend: undo_vad
  levels:
    - {}
    - {items: transcription, text: text, start: offsets.from|timestamps.from,
       end: offsets.to|timestamps.to, speaker: speaker, joins: if spaced, may_loop: true}
    - {items: tokens, listing: spoken_tokens, text: text, start: offsets.from|timestamps.from,
       end: offsets.to|timestamps.to, joins: always}

- name: FFmpeg
  signs: start end text
  also: is_ffmpegs
  together: last_milliseconds
  per_second: 1000
  whole: false
  levels: [{text: text, start: start, end: end, may_loop: true}]

- name: transformers  # and insanely-fast-whisper, which adds speakers
  signs: chunks chunks.*.timestamp|speakers|text
  also: has_chunks_or_silence
  mend: count_on
  levels:
    - {text: text}
    - &chunks
      {items: chunks, text: text, start: timestamp.0, end: timestamp.1, speaker: speaker,
       joins: if spaced, may_loop: true}
  turns: {items: speakers, start: timestamp.0, speaker: speaker}

- name: transformers  # a bare list of chunks
  signs: timestamp.0 text
  whole: false
  mend: count_on
  levels: [{<<: *chunks, items: "", joins: never}]

- name: parakeet-mlx
  signs: sentences.*.tokens.*.duration sentences.*.start
  levels:
    - {text: text}
    - &segments
      {items: sentences, text: text, start: start, end: end, duration: duration, speaker: speaker,
       may_loop: true}
    - {<<: *segments, items: tokens, joins: always, may_loop: false}

- name: Whisper  # OpenAI's service lists the words apart from the segments.
  signs: words.*.start|word_segments.*.start words.*.word|words.*.text|word_segments.*.word
  lacks: start|segments.*.words.0
  per_second: null
  levels:
    - {text: text}
    - &words  # The named tuples of older releases of faster-whisper are saved as lists.
      {items: words|word_segments, text: word|text|2, start: start|0, end: end|1,
       duration: duration, speaker: speaker|speaker_id, joins: if spaced}
  turns: {items: segments, start: start, speaker: speaker}

- name: Whisper  # and faster-whisper, and WhisperX
  signs: segments
  also: has_timed_segments_or_silence
  per_second: null
  levels:
    - {text: text}
    - {<<: *segments, items: segments}
    - {<<: *words, listing: words_of_the_text}

- name: Vosk
  signs: result.0.word|alternatives.0.text|partial|spk
  also: is_vosks
  whole: false
  mend: keep_new_words
  levels:
    - {text: text}
    - {items: alternatives, text: text}
    - {items: result, text: word, start: start, end: end, confidence: conf}

- name: Whisper  # a bare list of segments or words
  signs: start|word text|word
  also: is_timed_or_a_word
  per_second: null
  whole: false
  mend: note_restarts
  levels: [{<<: *segments, items: "", text: text|word}, *words]

- name: Whisper
  signs: text
  also: is_only_text
  whole: false
  levels: [{text: text}]
