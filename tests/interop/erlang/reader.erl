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
decode("text", Message) -> megaco_compact_text_encoder:decode_message([], dynamic, Message);
decode("ber", Message) -> megaco_ber_encoder:decode_message([native], dynamic, Message).

-spec report(term()) -> ok.
report({ok, #'MegacoMessage'{mess = #'Message'{messageBody = {transactions, Transactions}}}}) ->
    io:format("ok ~b~n", [length(Transactions)]);
report(Other) ->
    io:format("error ~0P~n", [Other, 20]).
