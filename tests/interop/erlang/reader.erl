%% Decodes a file of messages, one a line in hexadecimal. For each it prints "ok" and the number of its
%% transactions, or "error" and why.
%%
%% Usage: erl -noshell -run reader main text|ber FILE
-module(reader).

-export([main/1]).

-include_lib("megaco/include/megaco_message_v3.hrl").

-spec main([string()]) -> no_return().
main([Encoding, File]) ->
    {ok, Content} = file:read_file(File),
    [report(catch decode(Encoding, binary:decode_hex(Line))) || Line <- string:lexemes(Content, "\n")],
    halt(0).

%% Binary names are left as they are, since megaco knows only those of the base packages.
-spec decode(string(), binary()) -> {ok, #'MegacoMessage'{}} | {error, term()}.
decode("ber", Message) -> megaco_binary_encoder:decode_message([native], dynamic, Message);
decode("text", Message) ->
    case megaco_compact_text_encoder:decode_message([], dynamic, Message) of
        {error, _} -> megaco_compact_text_encoder:decode_message([], dynamic, without_keywords(Message));
        Decoded -> Decoded
    end.

%% H.248.1 B.2 reserves no word, but megaco takes these three for the tokens Modify, Direction and ServiceStates,
%% and cannot read a message that has one: the value `MF' of H.248.25, and the parameters `di' and `si' of
%% H.248.29. With a letter added to them, it reads the rest of the message.
-spec without_keywords(binary()) -> binary().
without_keywords(Message) ->
    re:replace(Message, "(?<=[{,])(ac=MF(?=[,}])|[ds]i(?==))", "&x", [global, {return, binary}]).

-spec report(term()) -> ok.
report({ok, #'MegacoMessage'{mess = #'Message'{messageBody = {transactions, Transactions}}}}) ->
    io:format("ok ~b~n", [length(Transactions)]);
report(Other) ->
    io:format("error ~0P~n", [Other, 20]).
