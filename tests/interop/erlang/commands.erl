%% Executes a controller's commands on two analog lines. A command that H.248.1 does not allow, or that this
%% gateway does not know, raises an error.
-module(commands).

-export([lines/0, execute/3, id/1]).
-export_type([lines/0, line/0]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v3.hrl").
-include("line.hrl").

-type line() :: #line{}.
-type lines() :: #{1..2 => line()}.
-type context() :: non_neg_integer().

-define(NULL, ?megaco_null_context_id).
-define(NONE, asn1_NOVALUE).
%% The one context that this gateway can hold. Its top bit is set, which BER must not take for a sign.
-define(CONTEXT, 16#80000001).

-spec lines() -> lines().
lines() -> #{1 => #line{}, 2 => #line{}}.

-spec id(1..2) -> #megaco_term_id{}.
id(Number) -> #megaco_term_id{id = ["aln", integer_to_list(Number)]}.

-spec execute(wire:encoding(), #'ActionRequest'{}, lines()) -> {#'ActionReply'{}, lines()}.
execute(Encoding, #'ActionRequest'{contextId = Asked, contextRequest = ?NONE, contextAttrAuditReq = ?NONE,
                                   commandRequests = [_ | _] = Requests}, Lines) ->
    Context = context(Asked, Requests, Lines),
    Execute = fun(#'CommandRequest'{command = Command}, Before) -> command(Encoding, Context, Command, Before) end,
    {Replies, After} = lists:mapfoldl(Execute, Lines, Requests),
    {#'ActionReply'{contextId = Context, commandReply = Replies}, After}.

%% An Add creates a context, and it ends with its last termination (6.1.2).
-spec context(context(), [#'CommandRequest'{}], lines()) -> context().
context(Asked, [#'CommandRequest'{command = {First, _}} | _], Lines) ->
    Exists = lists:keymember(?CONTEXT, #line.context, maps:values(Lines)),
    case {Asked, First, Exists} of
        {?NULL, _, _} -> ?NULL;
        {?megaco_choose_context_id, addReq, false} -> ?CONTEXT;
        {?CONTEXT, _, true} -> ?CONTEXT
    end.

-spec command(wire:encoding(), context(), tuple(), lines()) -> {tuple(), lines()}.
command(Encoding, ?CONTEXT, {addReq, #'AmmRequest'{terminationID = [Id], descriptors = Descriptors}}, Lines) ->
    {Number, Line} = find(Id, ?NULL, Lines),
    Added = describe(Encoding, Descriptors, Line#line{context = ?CONTEXT}),
    {{addReply, #'AmmsReply'{terminationID = [Id]}}, Lines#{Number := Added}};
command(Encoding, Context, {modReq, #'AmmRequest'{terminationID = [Id], descriptors = Descriptors}}, Lines) ->
    {Number, Line} = find(Id, Context, Lines),
    {{modReply, #'AmmsReply'{terminationID = [Id]}}, Lines#{Number := describe(Encoding, Descriptors, Line)}};
%% Without an Audit descriptor, a Subtract returns the statistics (7.2.3).
command(Encoding, ?CONTEXT, {subtractReq, #'SubtractRequest'{terminationID = [Id], auditDescriptor = ?NONE}}, Lines) ->
    {Number, Line} = find(Id, ?CONTEXT, Lines),
    Statistics = [#'StatisticsParameter'{statName = Name, statValue = wire:value(Encoding, Value + Number)}
                  || {Name, Value} <- [{"nt/dur", 40000}, {"nt/os", 5000000000}, {"nt/or", 0}]],
    Reply = #'AmmsReply'{terminationID = [Id], terminationAudit = [{statisticsDescriptor, Statistics}]},
    {{subtractReply, Reply}, Lines#{Number := Line#line{context = ?NULL, mode = inactive}}};
command(_, Context, {auditValueRequest, #'AuditRequest'{terminationID = Id, auditDescriptor = Audit}}, Lines) ->
    Found = case {Id, Audit#'AuditDescriptor'.auditToken} of
        {?megaco_root_termination_id, Nothing} when Context =:= ?NULL, Nothing =:= ?NONE orelse Nothing =:= [] ->
            [];
        {_, [packagesToken]} ->
            find(Id, Context, Lines),
            [{packagesDescriptor, [#'PackagesItem'{packageName = Name, packageVersion = 1}
                                   || Name <- ["g", "al", "cg", "dd", "nt", "tdmc"]]}]
    end,
    {{auditValueReply, {auditResult, #'AuditResult'{terminationID = Id, terminationAuditResult = Found}}}, Lines}.

%% The line must be in this context.
-spec find(#megaco_term_id{}, context(), lines()) -> {1..2, line()}.
find(#megaco_term_id{contains_wildcards = false, id = ["aln", Digits]}, Context, Lines) ->
    Number = list_to_integer(Digits),
    #{Number := #line{context = Context} = Line} = Lines,
    {Number, Line}.

%% No descriptor comes twice, and a digit map that an event names is defined by then (7.1.14.1).
-spec describe(wire:encoding(), [tuple()], line()) -> line().
describe(Encoding, Descriptors, Line) ->
    Kinds = [Kind || {Kind, _} <- Descriptors],
    [] = Kinds -- lists:usort(Kinds),
    {Maps, Others} = lists:partition(fun({Kind, _}) -> Kind =:= digitMapDescriptor end, Descriptors),
    lists:foldl(fun(Descriptor, Before) -> descriptor(Encoding, Descriptor, Before) end, Line, Maps ++ Others).

-spec descriptor(wire:encoding(), tuple(), line()) -> line().
descriptor(_, {digitMapDescriptor, #'DigitMapDescriptor'{digitMapName = Name, digitMapValue = Value}}, Line) ->
    Line#line{digit_maps = (Line#line.digit_maps)#{Name => Value#'DigitMapValue'.digitMapBody}};
descriptor(_, {signalsDescriptor, Signals}, Line) ->
    Line#line{signals = [signal(Signal, Line#line.hook) || Signal <- Signals]};
descriptor(Encoding, {eventsDescriptor, #'EventsDescriptor'{requestID = Id, eventList = Events}}, Line)
  when is_integer(Id) ->
    Line#line{request = Id, events = maps:from_list([event(Encoding, Event, Line) || Event <- Events])};
descriptor(_, {mediaDescriptor, #'MediaDescriptor'{streams = {multiStream, [Stream]}}}, #line{context = ?CONTEXT} = Line) ->
    #'StreamDescriptor'{streamID = 1, streamParms = #'StreamParms'{localControlDescriptor = Control,
                                                                   localDescriptor = ?NONE,
                                                                   remoteDescriptor = ?NONE}} = Stream,
    Line#line{mode = Control#'LocalControlDescriptor'.streamMode}.

%% Only a phone that is on its hook rings, and only one that is off it hears tones.
-spec signal(tuple(), on | off) -> string().
signal({signal, #'Signal'{signalName = Name, sigParList = []}}, Hook) ->
    #{Name := Hook} = #{"al/ri" => on, "cg/dt" => off, "cg/rt" => off, "cg/bt" => off},
    Name.

%% `dd/ce' needs a digit map (E.6.2). The hook is asked for by state (E.9.2), and since the people wait for the
%% controller, never for the state that it is in.
-spec event(wire:encoding(), #'RequestedEvent'{}, line()) -> {string(), string() | armed}.
event(_, #'RequestedEvent'{pkgdName = "dd/ce", eventAction = Actions, evParList = []}, #line{hook = off} = Line) ->
    #'RequestedActions'{eventDM = {digitMapName, Name}} = Actions,
    {"dd/ce", maps:get(Name, Line#line.digit_maps)};
event(Encoding, #'RequestedEvent'{pkgdName = Name, evParList = Parameters}, #line{hook = Hook}) ->
    #{Name := Hook} = #{"al/of" => on, "al/on" => off},
    State = wire:value(Encoding, {enumerated, "state", 1}),
    [#'EventParameter'{eventParameterName = "strict", value = State}] = Parameters,
    {Name, armed}.
