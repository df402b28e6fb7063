%% What differs between the two encodings. Megaco resolves the binary names of packages and their items, and
%% leaves values and the layout of termination ids to its user.
-module(wire).

-export([codec/1, value/2, encode_name/3, decode_name/3]).
-export_type([encoding/0, value/0]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v3.hrl").

-type encoding() :: text | ber.
-type value() :: boolean() | non_neg_integer() | string() | {enumerated, string(), byte()}.

-define(RESOLVER, megaco_binary_name_resolver_v3).

%% `megaco_ber_encoder' would read every message as one of version 1.
-spec codec(encoding()) -> {module(), list()}.
codec(text) -> {megaco_pretty_text_encoder, []};
codec(ber) -> {megaco_binary_encoder, [{binary_name_resolver, {?MODULE, [8, 8, 8]}}]}.

%% A binary value is BER inside an octet string: the "double wrapping" of H.248.1 A.2.
-spec value(encoding(), value()) -> [string()].
value(text, true) -> ["on"];
value(text, false) -> ["off"];
value(text, {enumerated, Name, _}) -> [Name];
value(text, Number) when is_integer(Number) -> [integer_to_list(Number)];
value(text, String) -> [String];
value(ber, true) -> wrap(1, [255]);
value(ber, false) -> wrap(1, [0]);
value(ber, {enumerated, _, Number}) -> wrap(10, integer(Number));
value(ber, Number) when is_integer(Number) -> wrap(2, integer(Number));
value(ber, String) -> wrap(22, String).

-spec wrap(byte(), [byte()]) -> [[byte()]].
wrap(Tag, Content) when length(Content) < 128 -> [[Tag, length(Content) | Content]].

-spec integer(non_neg_integer()) -> [byte()].
integer(Number) when Number < 128 -> [Number];
integer(Number) -> integer(Number bsr 8) ++ [Number band 255].

%% `aln/N' is the two octets 1 and N.
-spec encode_name(list(), term(), term()) -> term().
encode_name(_, term_id, #megaco_term_id{id = ["aln", Line]}) ->
    #'TerminationID'{wildcard = [], id = [1, list_to_integer(Line)]};
encode_name(Options, Scope, Name) ->
    ?RESOLVER:encode_name(Options, Scope, Name).

-spec decode_name(list(), term(), term()) -> term().
decode_name(_, term_id, #'TerminationID'{wildcard = [], id = [1, Line]}) ->
    #megaco_term_id{id = ["aln", integer_to_list(Line)]};
decode_name(Options, Scope, Name) ->
    ?RESOLVER:decode_name(Options, Scope, Name).
