%% A gateway on which line 1 calls line 2, and hangs up first. It exits with 0 only if the controller has
%% taken both lines through every stage of the call, and left them idle.
%%
%% Usage: erl -noshell -run gateway main udp|tcp text|ber PORT
-module(gateway).

-export([main/1]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v3.hrl").
-include("line.hrl").

-record(gateway, {handle :: association:handle(), encoding :: wire:encoding(), lines :: commands:lines()}).

-type step() :: {await, atom()} | {hook, 1..2, on | off} | {dial, 1..2, string()}.

%% Milliseconds: how long a stage may take to come, and how long it must then last with no command.
-define(PATIENCE, 20000).
-define(PAUSE, 200).

-spec main([string()]) -> no_return().
main([Transport, EncodingName, Port]) ->
    Encoding = list_to_atom(EncodingName),
    try
        Handle = association:open(list_to_atom(Transport), Encoding, list_to_integer(Port)),
        lists:foldl(fun step/2, #gateway{handle = Handle, encoding = Encoding, lines = commands:lines()}, call()),
        halt(0)
    catch
        _:Reason:Stack ->
            io:format("~p~n~p~n", [Reason, Stack]),
            halt(1)
    end.

-spec call() -> [step()].
call() ->
    [{await, idle},
     {hook, 1, off}, {await, dial_tone},
     {dial, 1, "5550002"}, {await, ringing},
     {hook, 2, off}, {await, talking},
     {hook, 1, on}, {await, cleared},
     {hook, 2, on}, {await, idle}].

-spec is_at(atom(), commands:line(), commands:line()) -> boolean().
is_at(idle, Caller, Called) ->
    is_idle(Caller) andalso is_idle(Called);
is_at(dial_tone, #line{context = 0, signals = ["cg/dt"], events = #{"dd/ce" := _, "al/on" := _}}, Called) ->
    is_idle(Called);
is_at(ringing, #line{signals = ["cg/rt"], events = #{"al/on" := _}},
               #line{signals = ["al/ri"], events = #{"al/of" := _}}) ->
    true;
is_at(talking, #line{context = Context, mode = sendRecv, signals = [], events = #{"al/on" := _}},
               #line{context = Context, mode = sendRecv, signals = [], events = #{"al/on" := _}}) ->
    Context =/= ?megaco_null_context_id;
is_at(cleared, Caller, #line{context = 0, signals = ["cg/bt"], events = #{"al/on" := _}}) ->
    is_idle(Caller);
is_at(_, _, _) ->
    false.

-spec is_idle(commands:line()) -> boolean().
is_idle(#line{context = 0, signals = [], events = #{"al/of" := _}}) -> true;
is_idle(#line{}) -> false.

-spec step(step(), #gateway{}) -> #gateway{}.
step({await, Stage} = Step, #gateway{lines = #{1 := Caller, 2 := Called}} = Gateway) ->
    IsThere = is_at(Stage, Caller, Called),
    receive
        {request, From, 3, Actions} -> step(Step, serve(From, Actions, Gateway));
        Other -> error({Step, Other})
    after if IsThere -> ?PAUSE; true -> ?PATIENCE end ->
        IsThere orelse error({Step, Caller, Called}),
        io:format("~s~n", [Stage]),
        Gateway
    end;
step({hook, Number, Hook}, #gateway{lines = Lines} = Gateway) ->
    Moved = Lines#{Number := (maps:get(Number, Lines))#line{hook = Hook}},
    notify(Number, maps:get(Hook, #{on => "al/on", off => "al/of"}), [{"init", false}], Gateway#gateway{lines = Moved});
step({dial, Number, Digits}, #gateway{lines = Lines} = Gateway) ->
    #{Number := #line{events = #{"dd/ce" := Map}}} = Lines,
    {ok, {unambiguous, Digits}} = megaco_digit_map:test(Map, Digits),
    notify(Number, "dd/ce", [{"ds", Digits}, {"Meth", {enumerated, "UM", 1}}], Gateway).

-spec serve(pid(), [#'ActionRequest'{}], #gateway{}) -> #gateway{}.
serve(From, Actions, #gateway{encoding = Encoding, lines = Lines} = Gateway) ->
    try lists:mapfoldl(fun(Action, Before) -> commands:execute(Encoding, Action, Before) end, Lines, Actions) of
        {Replies, After} ->
            From ! {replies, Replies},
            Gateway#gateway{lines = After}
    catch
        error:Reason:Stack -> erlang:raise(error, {refused, Actions, Reason}, Stack)
    end.

%% Reports an event that was asked for, which stops the line's signals (H.248.1 7.1.9).
-spec notify(1..2, string(), [{string(), wire:value()}], #gateway{}) -> #gateway{}.
notify(Number, Name, Parameters, #gateway{handle = Handle, encoding = Encoding, lines = Lines} = Gateway) ->
    #{Number := #line{context = Context, request = Request, events = #{Name := _}} = Line} = Lines,
    Event = #'ObservedEvent'{
        eventName = Name,
        timeNotation = #'TimeNotation'{date = "20010203", time = "04050607"},
        eventParList = [#'EventParameter'{eventParameterName = Key, value = wire:value(Encoding, Value)}
                        || {Key, Value} <- Parameters]},
    Observed = #'ObservedEventsDescriptor'{requestId = Request, observedEventLst = [Event]},
    Notify = #'NotifyRequest'{terminationID = [commands:id(Number)], observedEventsDescriptor = Observed},
    Action = #'ActionRequest'{contextId = Context, commandRequests = [#'CommandRequest'{command = {notifyReq, Notify}}]},
    ok = megaco:cast(Handle, [Action], [{reply_data, notify}]),
    Reply = #'ActionReply'{contextId = Context,
                           commandReply = [{notifyReply, #'NotifyReply'{terminationID = [commands:id(Number)]}}]},
    await_reply({ok, [Reply]}, Gateway#gateway{lines = Lines#{Number := Line#line{signals = []}}}).

-spec await_reply({ok, [#'ActionReply'{}]}, #gateway{}) -> #gateway{}.
await_reply(Expected, Gateway) ->
    receive
        {reply, notify, Expected} -> Gateway;
        {request, From, 3, Actions} -> await_reply(Expected, serve(From, Actions, Gateway));
        Other -> error({expected, Expected, Other})
    after ?PATIENCE -> error({no_reply, Expected})
    end.
