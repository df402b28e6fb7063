#!/usr/bin/env escript
%% Prints what Erlang/OTP's megaco makes of each line of messages.txt:
%%     escript erlang.escript messages.txt > erlang.hex
%% Each line has two encodings. The first is megaco's own, whose values are text. In the second, this
%% script has wrapped the values as Annex A says, and the ASN.1 module has encoded the result.
main([File]) ->
    {ok, All} = file:read_file(File),
    [line(Line) || Line <- binary:split(All, <<"\n">>, [global, trim_all])].

line(<<"!/", Digit, _/binary>> = Line) ->
    Version = Digit - $0,
    Text = iolist_to_binary(ids(string:replace(Line, "\\n", "\n", all))),
    {ok, Message} = megaco_compact_text_encoder:decode_message([], Version, Text),
    {ok, Own} = megaco_ber_encoder:encode_message([], Version, Message),
    Module = list_to_atom("megaco_ber_media_gateway_control_v" ++ [Digit]),
    {ok, Native} = Module:decode('MegacoMessage', Own),
    {ok, Wrapped} = Module:encode('MegacoMessage', wrap(Native)),
    io:format("~s ~s~n", [binary:encode_hex(Own), binary:encode_hex(Wrapped)]).

%% megaco spells the three octets of a termination id in binary digits.
ids(Text) ->
    case re:run(Text, "^(.*)ds/(\\d+)/(\\d+)(.*)$", [dotall, {capture, all_but_first, list}]) of
        {match, [Before, Span, Slot, After]} ->
            Id = io_lib:format("00000010/~8.2.0B/~8.2.0B", [list_to_integer(Span), list_to_integer(Slot)]),
            ids([Before, Id, After]);
        nomatch -> Text
    end.

wrap({Type, Name, Values, Extra}) when Type == 'PropertyParm'; Type == 'EventParameter' ->
    {Type, Name, [value(iolist_to_binary(Name), Value) || Value <- Values], Extra};
wrap({'StatisticsParameter', Name, Values}) ->
    {'StatisticsParameter', Name, [value(Name, Value) || Value <- Values]};
wrap(Parm) when element(1, Parm) == 'ServiceChangeParm' ->
    setelement(6, Parm, [tlv(22, Reason) || Reason <- element(6, Parm)]);
wrap(Tuple) when is_tuple(Tuple) -> list_to_tuple(wrap(tuple_to_list(Tuple)));
wrap(List) when is_list(List) -> [wrap(Item) || Item <- List];
wrap(Other) -> Other.

value(<<0, 0, 16#b0, _>>, Line) -> tlv(22, Line);
value(_, Value) ->
    case string:lowercase(binary_to_list(iolist_to_binary(Value))) of
        "on" -> tlv(1, [255]);
        "off" -> tlv(1, [0]);
        "state" -> tlv(10, [1]);
        "123" -> tlv(22, "123");
        Digits ->
            case binary:encode_unsigned(list_to_integer(Digits)) of
                <<1:1, _/bits>> = Octets -> tlv(2, [0, Octets]);
                Octets -> tlv(2, Octets)
            end
    end.

tlv(Tag, Body) -> [Tag, iolist_size(Body) | binary_to_list(iolist_to_binary(Body))].
